"""What `--help` shows: plain options, only those that apply, and the names that can be given."""

import copy

import click

# Accepted, so that one set of options can be given to all three processes, but without effect.
_UNUSED = {
    "rx": ("--tx-args", "--sensor-args", "--mini-slots"),
    "tx": ("--rx-args",),
    "turnaround": ("--rx-args",),
}
_VIRTUAL = ("--air", "--fault", "--trace", "--trace-step", "--fading-trace", "--background")
# A higher limit guards against slips, and says nothing to someone choosing a value.
_HIGHEST_SHOWN = 1024


def _plain(option: click.Option) -> click.Option:
    """A copy whose range is in words, or left out."""
    shown = copy.copy(option)
    if isinstance(limits := option.type, click.IntRange):
        shown.type = click.INT
        shown.metavar = option.metavar or "N"
        if limits.max is not None and limits.max <= _HIGHEST_SHOWN:
            shown.help = f"{option.help} {limits.min} to {limits.max}."
    elif isinstance(limits, click.Choice) and len(limits.choices) > 3:
        shown.metavar = "NAME"
        shown.help = f"{option.help} One of {', '.join(limits.choices)}."
    return shown


def write_names(formatter: click.HelpFormatter, *, scenarios: bool, policies: bool) -> None:
    """Lists the built-in scenarios and policies."""
    from ..formats.scenario import built_in_scenarios  # `osa doctor` must run without NumPy.
    from ..registry import POLICIES

    if scenarios:
        with formatter.section("Scenarios"):
            formatter.write_text(f"{', '.join(built_in_scenarios())}, or a TOML file.")
    if policies:
        with formatter.section("Policies"):
            formatter.write_text(f"{', '.join(POLICIES)}, or your own as module:Class.")


class PlainCommand(click.Command):
    """Runs as `command` does, and has a plainer help page."""

    def __init__(self, name: str, command: click.Command) -> None:
        super().__init__(name, callback=command.callback, params=command.params, help=command.help)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = {
            option.opts[0]: _plain(option).get_help_record(ctx)
            for option in self.get_params(ctx)
            if isinstance(option, click.Option)
            and option.opts[0] not in _UNUSED.get(self.name or "", ())
        }
        virtual = _VIRTUAL if "--air" in options else ()
        sections = {
            "Options": [record for flag, record in options.items() if flag not in virtual],
            "With --virtual": [record for flag, record in options.items() if flag in virtual],
        }
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl([record for record in records if record])

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        names = {name for param in self.params for name in param.opts}
        scenarios, policies = bool(names & {"source", "--scenario"}), "--policy" in names
        if scenarios or policies:
            write_names(formatter, scenarios=scenarios, policies=policies)
