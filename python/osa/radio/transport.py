"""UHD's device and stream arguments for low latency, as its Transport Notes advise them."""

from ..model.plan import Plan
from .timing import packet_samples

# A receiver that is held up for some tens of milliseconds then loses nothing.
RECEIVER_BUFFER_SAMPLES = 1 << 18
# An Ethernet frame of 1,472 bytes holds no more, and an N2xx does not check that `spp` fits.
_ETHERNET_PACKET_SAMPLES = 360
# A B2xx's largest frame, and what that holds.
_LONGEST_USB_FRAME = {"recv_frame_size": "16360"}
_LONGEST_USB_PACKET_SAMPLES = 4084
# Short packets fill USB transfers only in part, so it takes more of them to ride out a pause.
_USB_FRAMES = {"num_recv_frames": "256", "num_send_frames": "64"}


def pairs(arguments: str) -> dict[str, str]:
    """The keys and values of UHD's or SoapySDR's arguments."""
    parts = (pair.partition("=") for pair in arguments.split(",") if pair.strip())
    return {key.strip(): value.strip() for key, _, value in parts}


def _is_usb(arguments: str) -> bool:
    """A device that does not say is taken for an Ethernet one, whose limits are safe for both."""
    given = pairs(arguments)
    return given.get("type") == "b200" or given.get("driver") == "osa_virtual"


def device_args(arguments: str, role: str) -> str:
    """`arguments`, with those buffer sizes that they do not set themselves."""
    wanted = (
        _USB_FRAMES | (_LONGEST_USB_FRAME if role == "rx" else {}) if _is_usb(arguments) else {}
    )
    added = [f"{key}={value}" for key, value in wanted.items() if key not in pairs(arguments)]
    return ",".join([arguments, *added])


def stream_args(plan: Plan, arguments: str, role: str) -> str:
    """A sample waits for its packet to fill, so one of the sensor's ends with the sensing window.
    The receiver's are as long as they can be."""
    if role == "rx":
        # A real device fills its frames unasked.
        virtual = pairs(arguments).get("driver") == "osa_virtual"
        return f"spp={_LONGEST_USB_PACKET_SAMPLES}" if virtual else ""
    if role != "sensor":
        return ""
    # The gate counts in the longer packets, which must be whole numbers of the shorter.
    longer = packet_samples(plan)
    most = longer if _is_usb(arguments) else _ETHERNET_PACKET_SAMPLES
    sizes = range(most, most // 4, -1)
    return f"spp={next((size for size in sizes if longer % size == 0), most)}"
