"""Why a vehicle waits, and by which rule."""
