"""`ipepsrun init`."""

import click


@click.command()
@click.argument("kind", type=click.Choice(["quench", "thermal"], case_sensitive=False))
def init(kind: str) -> None:
    """Print a commented spec that runs as it is."""
    from ipepsrun._spec import template

    click.echo(template(kind), nl=False)
