"""One site's facts, as the model and the dispatcher read them."""
