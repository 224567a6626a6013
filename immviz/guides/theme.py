"""The dark and light themes: the colours of guides, and the default colours of marks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    background: str
    wall: str
    grid: str
    axis: str
    label: str
    title: str
    panel: str
    error: str
    missing: str
    filtered: str
    globe: str
    graticule: str
    categorical: tuple[str, ...]
    """Starts with the colour-blind-safe set of Okabe and Ito (2008), and goes on with Paul Tol's."""
    sequential: tuple[str, float, float]
    diverging: str


THEMES = {
    "dark": Theme(
        background="#12151c",
        wall="#9fb4dc0d",
        grid="#9fb4dc2b",
        axis="#7d8799",
        label="#b4bcca",
        title="#eef1f6",
        panel="#232936f2",
        error="#ff9c8f",
        missing="#7a7f88",
        filtered="#414856",
        globe="#232b3a",
        graticule="#323b4d",
        categorical=(
            "#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#d55e00", "#3d6fd9", "#e8e8e8", "#aa4499",
            "#999933",
        ),
        sequential=("viridis", 0.18, 1.0),
        diverging="bluered",
    ),
    "light": Theme(
        background="#ffffff",
        wall="#2a3f660b",
        grid="#2a3f6624",
        axis="#727b8a",
        label="#454d5a",
        title="#151a22",
        panel="#eceff4f2",
        error="#b3261e",
        missing="#a9adb4",
        filtered="#dcdfe4",
        globe="#f4f7fb",
        graticule="#b9c1cd",
        categorical=(
            "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#222222", "#aa4499",
            "#999933",
        ),
        sequential=("viridis", 0.0, 0.95),
        diverging="coolwarm",
    ),
}  # fmt: skip
