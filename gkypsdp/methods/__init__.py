"""The methods, all with the signature in `method.py`. `choice.py` picks among them."""
