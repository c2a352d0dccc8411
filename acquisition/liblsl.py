"""Loading liblsl with a configuration that looks for streams on this computer only.

No setting keeps an outlet's data ports off the other interfaces: they ignore ListenAddress.
"""

import os
from functools import cache
from pathlib import Path
from typing import Any

from acquisition.errors import BoardError
from acquisition.system import ADVICE_ON_LIBRARIES

# It writes to standard error, which the acquisition process passes on to the run's log.
_ERRORS_ONLY = "[log]\nlevel = -2\n"
LOOPBACK_CONFIG = f"""[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
{_ERRORS_ONLY}"""
_USER_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@cache
def load_pylsl(*, network: bool) -> Any:
    """Import pylsl. A user's own configuration file is respected; liblsl reads one only once."""
    try:
        import pylsl
    except (RuntimeError, OSError) as error:
        raise BoardError(
            f"The LSL library does not load. {ADVICE_ON_LIBRARIES} To use a liblsl of your own, "
            "set PYLSL_LIB to its path."
        ) from error
    candidates = (os.environ.get("LSLAPICFG", ""), *_USER_CONFIGS)
    if not any(Path(name).expanduser().is_file() for name in candidates):
        pylsl.set_config_content(_ERRORS_ONLY if network else LOOPBACK_CONFIG)
    return pylsl
