"""The colours that documents and plots share."""

INK, MUTED, RULE = "#14181f", "#4d5663", "#9aa3af"
ACCENT, ALERT = "#1f3a5f", "#a4262c"
LIGHT, PALE, TINT = "#7f9cc0", "#d5dfec", "#e9eef5"
