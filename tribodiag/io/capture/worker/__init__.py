"""The process that talks to the sound system. It stays small: no numpy, and little of the package.

PortAudio can abort on import, hangs on closing a frozen stream, and lists devices only once, when it starts.
A process of its own can be ended and started afresh whatever state the driver is in.
"""
