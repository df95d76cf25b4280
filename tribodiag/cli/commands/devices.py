"""tribodiag devices"""

from tribodiag.cli.options import Json
from tribodiag.cli.output import print_json, print_table, print_warnings


def command(as_json: Json = False) -> None:
    """List the microphones and other sound inputs.

    Example: tribodiag devices
    """
    from tribodiag.io.capture.microphone import list_devices
    from tribodiag.io.capture.process import NO_INPUT

    devices = list_devices()
    warnings = [] if devices else [NO_INPUT]
    print_warnings(warnings)
    if as_json:
        print_json({"format": 1, "devices": devices, "warnings": warnings})
    elif devices:
        print_table(
            ["Device", "Name", "Channels", "Usual rate", "System", ""],
            [
                (
                    d.index,
                    f"{d.name}\n{d.description}".strip(),
                    d.channels,
                    f"{d.sample_rate_hz:g} Hz",
                    d.host_api,
                    "default" * d.default,
                )
                for d in devices
            ],
        )
        print("\nChoose one with --device NUMBER, or with a part of its name.")
