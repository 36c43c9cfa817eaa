"""How a kernel becomes machine code, and how that is kept on disk.

``cache`` and ``stamp`` serve every version of numba. ``dispatcher`` and the modules that it imports
halve the time to compile. They rest on numba's internals, so they are loaded only with the releases
that they were tested on. Where a part does not fit the numba at hand even so, ``internals`` and
``guarded`` leave the work to numba's own compiler, with a warning.
"""

import numba

TESTED_RELEASES = ((0, 62), (0, 68))
"""The first and the last. Run the whole test suite on a release before it is added."""

QUICK = TESTED_RELEASES[0] <= numba.version_info.short <= TESTED_RELEASES[1]
"""Whether kernels go through our ``dispatcher``. If not, numba compiles them in its own way."""
