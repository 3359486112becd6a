"""Loop-per-unit versions, straight from the formulas, that import no panelcoint."""
