"""The site's usual settings, from a TOML file. The command line overrules them."""

import os
from pathlib import Path
from typing import Annotated, Literal

import platformdirs
from msgspec import Meta, Struct
from msgspec.structs import replace

from acquisition.boards.base import CortexLogin
from monitor.errors import UsageError
from protocol.language import Language
from protocol.records import RecordError
from protocol.toml import read_toml

_APP = "stroke-eeg-monitor"
_PATHS = ("out", "mqtt_password_file", "mqtt_ca", "mqtt_cert", "mqtt_key", "cortex_ca_file")
_NAMES_OR_PATHS = ("protocol", "language", "reference", "models")


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """config.toml. ``mqtt`` is None where the site has named no broker, and so uses our own."""

    board: str | None = None
    stream: str | None = None
    lsl_network: bool = False
    bed: str = "bed1"
    protocol: str = "standard"
    language: str = "en"
    screen: Literal["terminal", "browser"] = "terminal"
    models: Annotated[tuple[str, ...], Meta(description='a list such as ["starter"]')] = ()
    reference: str | None = None
    out: str | None = None
    device: str | None = None
    lsl_markers: bool = False
    mqtt: str | None = None
    listen: str | None = None
    mqtt_user: str | None = None
    mqtt_password_file: str | None = None
    mqtt_ca: str | None = None
    mqtt_cert: str | None = None
    mqtt_key: str | None = None
    cortex_url: str = CortexLogin.url
    cortex_client_id: str = ""
    cortex_client_secret: str = ""
    cortex_license: str = ""
    cortex_ca_file: str | None = None

    def __repr__(self) -> str:
        return "Settings(...)"  # they hold secrets

    def data_folder(self, given: Path | None) -> Path:
        """Return the folder that holds the runs."""
        usual = self.out or platformdirs.user_data_path(_APP, appauthor=False)
        return Path(given or usual).absolute()

    def translation(self, given: str | None) -> Language:
        """Load the language."""
        return Language(self.language if given is None else given)

    def cortex(self) -> CortexLogin:
        """Return Emotiv's credentials; the environment overrules the file."""
        return CortexLogin(
            url=os.environ.get("EMOTIV_CORTEX_URL") or self.cortex_url,
            client_id=os.environ.get("EMOTIV_CLIENT_ID") or self.cortex_client_id,
            client_secret=os.environ.get("EMOTIV_CLIENT_SECRET") or self.cortex_client_secret,
            license=os.environ.get("EMOTIV_LICENSE") or self.cortex_license,
            ca_file=os.environ.get("EMOTIV_CA_FILE") or self.cortex_ca_file or "",
        )


def settings_path() -> Path:
    """Return MONITOR_CONFIG, or the usual place on this system."""
    return Path(
        os.environ.get("MONITOR_CONFIG")
        or platformdirs.user_config_path(_APP, appauthor=False) / "config.toml"
    )


def _anchored(settings: Settings, folder: Path) -> Settings:
    """Paths in the file are relative to the file."""

    def path(text: str) -> str:
        return str(folder / os.path.expanduser(text))  # noqa: PTH111 - pathlib's raises for ~typo

    def name_or_path(text: str) -> str:
        return path(text) if Path(text).suffix else text

    given = {name: getattr(settings, name) for name in _PATHS}
    return replace(
        settings,
        protocol=name_or_path(settings.protocol),
        language=name_or_path(settings.language),
        reference=settings.reference and name_or_path(settings.reference),
        models=tuple(map(name_or_path, settings.models)),
        **{name: path(text) for name, text in given.items() if text is not None},
    )


def load_settings() -> Settings:
    """Read the file. There need be none, unless MONITOR_CONFIG names one."""
    path = settings_path()
    try:
        return _anchored(read_toml(path, Settings, (*_PATHS, *_NAMES_OR_PATHS)), path.parent)
    except OSError as error:
        if isinstance(error, FileNotFoundError) and not os.environ.get("MONITOR_CONFIG"):
            return Settings()
        raise UsageError(
            f"The settings file {path} cannot be read: {error.strerror}. Correct it, or "
            "MONITOR_CONFIG."
        ) from error
    except RecordError as error:
        raise UsageError(
            f"The settings file {path} cannot be used: {error}. Correct the file."
        ) from error
