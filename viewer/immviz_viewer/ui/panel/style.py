"""The panel's colours and measures, from the scene's theme."""

from dataclasses import dataclass

from imgui_bundle import ImVec2, ImVec4, imgui

from immviz.guides.theme import THEMES
from immviz.scales.colors import parse_color, unpack

FONT_SIZE = 18.0
"""The font's size. imgui measures a whole line, so this is Noto Sans at about 13 pixels."""


@dataclass(frozen=True)
class PanelColors:
    """The panel's colours, packed into integers."""

    ground: int
    well: int
    raised: int
    text: int
    quiet: int
    accent: int
    chosen: int
    error: int


def mixed(start: int, end: int, share: float) -> int:
    a, b = unpack([start, end]).tolist()
    return int.from_bytes([*(round(a[part] + (b[part] - a[part]) * share) for part in range(3)), 255], "little")


def floats(color: int) -> ImVec4:
    return imgui.color_convert_u32_to_float4(color)


def apply_style(theme_name: str, in_hand: bool) -> PanelColors:
    theme, style = THEMES[theme_name], imgui.get_style()
    text, accent, back = map(parse_color, (theme.title, theme.categorical[0], theme.background))
    ground = mixed(back, parse_color(theme.panel), 0.6)
    tone = parse_color(theme.axis)
    well, raised, hover = (mixed(ground, tone, share) for share in (0.15, 0.24, 0.38))
    quiet, chosen = mixed(tone, parse_color(theme.label), 0.5), mixed(ground, accent, 0.3)
    colors = {
        text: "text input_text_cursor",
        quiet: "text_disabled",
        ground: "window_bg",
        mixed(ground, back, 0.7): "popup_bg",
        0: "child_bg scrollbar_bg nav_cursor drag_drop_target_bg",
        well: "frame_bg checkbox_selected_bg table_row_bg_alt",
        raised: "button frame_bg_hovered frame_bg_active separator header_hovered table_border_light",
        hover: "button_hovered scrollbar_grab border",
        chosen: "button_active header header_active text_selected_bg",
        accent: "check_mark drag_drop_target scrollbar_grab_active",
        tone: "scrollbar_grab_hovered",
    }
    for color, names in colors.items():
        for name in names.split():
            if hasattr(imgui.Col_, name):  # some are new in imgui 1.93
                style.set_color_(getattr(imgui.Col_, name), floats(color))
    style.window_padding, style.frame_padding, style.item_spacing = ImVec2(12, 10), ImVec2(8, 4), ImVec2(6, 5)
    style.frame_rounding = style.popup_rounding = style.scrollbar_rounding = 4
    style.window_border_size, style.window_rounding, style.scrollbar_size = (1, 8, 18) if in_hand else (0, 0, 12)
    style.disabled_alpha = 0.4
    style.separator_text_border_size, style.separator_text_padding = 1, ImVec2(0, 1)
    style.font_size_base = FONT_SIZE
    return PanelColors(ground, well, raised, text, quiet, accent, chosen, parse_color(theme.error))
