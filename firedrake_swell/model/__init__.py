"""A flow laid on a mesh: its fields, its free surfaces, and the residual put together."""

from .._released import forward

forward(__name__)
