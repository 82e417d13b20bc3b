"""Fitting viscosity laws, spectra and shifts to measurements."""

from ..._released import forward

forward(__name__)
