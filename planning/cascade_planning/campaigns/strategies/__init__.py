"""The campaign search: heuristics and the model propose agendas, and the dispatcher judges them."""
