"""The `firedrake-swell` command. Flags are checked before Firedrake is imported."""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # before NumPy reads it
