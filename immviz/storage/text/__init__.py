"""Changes the text of a spec as little as its new value needs."""
