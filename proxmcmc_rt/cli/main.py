"""The proxmcmc-rt command: its subcommands, and errors turned into exit statuses."""

from typing import Any

import click

from proxmcmc_rt import __version__
from proxmcmc_rt.errors import ProxmcmcError


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ProxmcmcError as error:
            raise _Refusal(str(error)) from error


@click.group(cls=_Commands)
@click.version_option(__version__)
def main() -> None:
    """Credibility bands for an epidemic's reproduction number, from dirty daily counts."""
