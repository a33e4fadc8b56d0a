"""The colours that documents and plots share."""

# Greys: for text, for lesser text, and for lines.
INK = "#14181f"
MUTED = "#4d5663"
RULE = "#9aa3af"

# A dark blue for headings and curves, and three ever paler blues.
ACCENT = "#1f3a5f"
LIGHT = "#7f9cc0"
PALE = "#d5dfec"
TINT = "#e9eef5"

# A red for warnings.
ALERT = "#a4262c"
