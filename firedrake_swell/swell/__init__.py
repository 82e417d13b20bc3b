"""A die's jet: its set-up, discretisation, refinement and figures."""

from .._released import forward

forward(__name__)
