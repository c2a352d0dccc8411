"""``monitor watch``."""

from monitor.commands import options as opt
from monitor.commands.run_flags import Login


def watch(
    *, mqtt: opt.Mqtt = None, duration: opt.Duration = None, json: opt.Json = False, login: Login
) -> None:
    """Show every bed of a ward on one screen.

    Without --mqtt it listens to the site's broker, or to a monitor on this computer.
    """
    from monitor.destination import find_broker
    from monitor.settings import load_settings
    from monitor.watch import watch_ward

    watch_ward(find_broker(load_settings(), login.at(mqtt)), duration, json=json)
