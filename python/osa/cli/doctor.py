"""`osa doctor`: checks the installation."""

import json
import textwrap

import click

from .. import installation


@click.command()
@click.option("--register", is_flag=True, help="Make the blocks appear in this user's Companion.")
@click.option("--devices", is_flag=True, help="Also search USB and the network for radios.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(register: bool, devices: bool, as_json: bool) -> None:
    """Check the installation, and give the remedy for each fault."""
    if register:
        installation.register()
    checks = [*installation.checks(), *(installation.devices() if devices else ())]
    healthy = all(check.status != "fault" for check in checks)
    if as_json:
        click.echo(json.dumps({"ok": healthy, "checks": [check._asdict() for check in checks]}))
    for check in () if as_json else checks:
        click.echo(f"{check.status:7}{check.name:15}{check.found}")
        if check.remedy:
            click.echo(textwrap.indent(textwrap.fill(f"Remedy: {check.remedy}", 78), " " * 22))
    if not healthy:
        raise SystemExit(1)
