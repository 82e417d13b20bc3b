"""Linear stability: the eigenvalues and modes of a steady flow."""

from ..._released import forward

forward(__name__)
