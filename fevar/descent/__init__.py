"""The descent algorithm of Mankau and Schuricht, and the parts that are handed to it."""
