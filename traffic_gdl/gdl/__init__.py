"""The Game Description Language: syntax, validity, translation to ASP and game states."""
