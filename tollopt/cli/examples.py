"""tollopt examples"""

from tollopt.cli.options import Json
from tollopt.cli.printing import say, say_json


def command(as_json: Json = False) -> None:
    """List the bundled problems."""
    from tollopt.game.display import table
    from tollopt.instances import examples

    listed = examples().items()
    if as_json:
        say_json([{"name": name, "description": text} for name, text in listed])
    else:
        say(table([[f"example:{name}", text] for name, text in listed], text_columns=2))
        say("\nTry: tollopt solve example:fast-lane")
