"""The site's usual settings, from a TOML file. The command line overrules them."""

import os
from pathlib import Path
from typing import Any

import platformdirs

from acquisition.boards.base import CortexLogin
from monitor.errors import UsageError
from monitor.outputs.mqtt.settings import Security
from protocol.files import read_toml

FORMAT_VERSION = 1
_APP = "stroke-eeg-monitor"
_PATHS = ("out", "mqtt_password_file", "mqtt_ca", "mqtt_cert", "mqtt_key", "cortex_ca_file")
_CORTEX = {
    "url": "EMOTIV_CORTEX_URL",
    "client_id": "EMOTIV_CLIENT_ID",
    "client_secret": "EMOTIV_CLIENT_SECRET",
    "license": "EMOTIV_LICENSE",
    "ca_file": "EMOTIV_CA_FILE",
}
_TEXTS = ("board", "stream", "bed", "protocol", "language", "mqtt", "listen", "mqtt_user")
_KINDS: dict[str, type] = {
    **dict.fromkeys((*_TEXTS, *_PATHS, *(f"cortex_{name}" for name in _CORTEX)), str),
    "models": list,
    "lsl_network": bool,
}


def config_path() -> Path:
    """Return MONITOR_CONFIG, or the usual place on this system."""
    return Path(
        os.environ.get("MONITOR_CONFIG")
        or platformdirs.user_config_path(_APP, appauthor=False) / "config.toml"
    )


def _read(path: Path) -> dict[str, Any]:
    values = read_toml(path)
    if values.pop("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ValueError(
            f"its version is not the number {FORMAT_VERSION}. Correct it, or update the monitor."
        )
    for name, value in values.items():
        if name not in _KINDS:
            raise ValueError(f"'{name}' is not a setting. The settings are {', '.join(_KINDS)}.")
        if not isinstance(value, _KINDS[name]):
            example = {str: '"text in quotes"', list: '["starter"]', bool: "true or false"}[
                _KINDS[name]
            ]
            raise ValueError(f"{name} must be written as {example}.")
    return values


class Config:
    """Paths in the file are relative to the file."""

    def __init__(self) -> None:
        self.path = config_path()
        self._values: dict[str, Any] = {}
        try:
            self._values = _read(self.path)
        except OSError as error:
            if os.environ.get("MONITOR_CONFIG") or not isinstance(error, FileNotFoundError):
                raise UsageError(
                    f"The settings file {self.path} cannot be read: {error.strerror}. Correct it, "
                    "or MONITOR_CONFIG."
                ) from error
        except ValueError as error:
            raise UsageError(f"The settings file {self.path} cannot be used: {error}") from error

    def pick(self, name: str, given: Any, default: Any = None) -> Any:
        """Return what the command line gave, else the file's setting, else the default."""
        if given is not None or name not in self._values:
            return default if given is None else given
        value = self._values[name]
        if name in _PATHS:
            return self.path.parent / Path(value).expanduser()
        if name == "models":
            return [self._name_or_file(str(each)) for each in value]
        return self._name_or_file(value) if name in ("protocol", "language") else value

    def _name_or_file(self, text: str) -> str:
        return str(self.path.parent / Path(text).expanduser()) if Path(text).suffix else text

    def out(self, given: Path | None) -> Path:
        """Return the data folder."""
        return Path(
            self.pick("out", given, platformdirs.user_data_path(_APP, appauthor=False))
        ).absolute()

    def security(self, given: Security, *, own_broker: bool = True) -> Security:
        """Fill in the MQTT credentials, if the broker is the one that the file is about."""
        if not own_broker:
            return given
        return Security(
            **{name: self.pick(f"mqtt_{name}", value) for name, value in vars(given).items()}
        )

    def cortex(self) -> CortexLogin:
        """Return Emotiv's credentials; the environment overrules the file."""
        found = {
            name: self.pick(f"cortex_{name}", os.environ.get(variable) or None)
            for name, variable in _CORTEX.items()
        }
        return CortexLogin(
            **{name: str(value) for name, value in found.items() if value is not None}
        )
