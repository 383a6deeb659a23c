"""Numbers in messages and labels."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def fiducial_text(fiducial: float) -> str:
    return f"{fiducial:.15g}"


def scale_text(scale: int) -> str:
    """
    >>> scale_text(25000)
    '1:25 000'
    """
    return f"1:{scale:,}".replace(",", " ")


def first_few(items: list[str]) -> str:
    return ", ".join(items[:5]) + (", …" if len(items) > 5 else "")


def distance_text(km: float) -> str:
    """
    >>> distance_text(0.012), distance_text(1234.56)
    ('12 m', '1,234.6 km')
    """
    return f"{km:,.1f} km" if km >= 0.95 else f"{1000 * km:.0f} m"


def needs_package(package: str) -> str:
    """How to add an optional package. The advice names the package itself, since flightpath is not on PyPI."""
    return (
        f"needs the package {package}. If you installed flightpath with pipx, run: pipx inject flightpath {package}. "
        f"Otherwise run, in flightpath's environment: pip install {package}"
    )
