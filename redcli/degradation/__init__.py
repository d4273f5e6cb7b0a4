"""How a picture was damaged: PSFs, the operator H with its data step, and noise."""
