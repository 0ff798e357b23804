id: osa_fast_gate
label: Fast Gate
category: '[OSA]/Fast Path'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: payload_bytes
    label: Payload (bytes)
    dtype: int
    default: '0'
    hide: part
  - id: fill
    label: Test packets when idle
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: slots
    label: Length (mini-slots)
    dtype: int
    default: '0'
    hide: ${ 'none' if slots else 'part' }
  - id: link_id
    label: Link id
    dtype: int
    default: '0'
    hide: ${ 'none' if link_id else 'part' }
  - id: modem
    label: Modem
    dtype: string
    default: plain
    options: [plain, coded]
    option_labels: [Plain, Coded]
  - id: transport_s
    label: Transport delay (s)
    dtype: real
    default: '1e-3'
  - id: lifetime_slots
    label: Lifetime (mini-slots)
    dtype: int
    default: '32'
    hide: part
  - id: retune
    label: Hop by retuning
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
  - id: retune_s
    label: Retune time (s)
    dtype: real
    default: '2.5e-3'
    hide: ${ 'none' if retune else 'all' }
  - id: lo_offset_hz
    label: LO offset (Hz)
    dtype: real
    default: '0.0'
  - id: real_time
    label: Real-time priority
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: live
    label: Behind a radio
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - domain: stream
    label: iq
    dtype: complex
  - domain: message
    id: thresholds
  - domain: message
    id: schedule
  - domain: message
    id: grant
    optional: true
  - domain: message
    id: pdu
    optional: true
  - domain: message
    id: async_msgs
    optional: true

outputs:
  - domain: stream
    label: iq
    dtype: complex
  - domain: message
    id: sensed

asserts:
  - ${ 0 <= link_id < 2**20 }
  - ${ 0 <= payload_bytes <= 2048 }
  - ${ 1 <= lifetime_slots <= 48 }
  - ${ (plan.packet_start - plan.sense_samples) / plan.sample_rate > transport_s >= 0 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.fast_gate(${plan}, payload_bytes=${payload_bytes}, fill=${fill}, slots=${slots},
        link_id=${link_id}, modem=${modem}, transport_s=${transport_s},
        lifetime_slots=${lifetime_slots}, retune=${retune}, retune_s=${retune_s},
        lo_offset_hz=${lo_offset_hz}, real_time=${real_time}, live=${live})

documentation: |-
  Goes straight from a UHD: USRP Source to the same USRP's Sink, whose TSB tag name must be
  packet_len. It senses, and releases or withholds a timed burst, without waiting for Python. It
  applies the Fast Detector's thresholds and the Fast Scheduler's ranked schedule, and is silent if
  either is older than Lifetime.

  Transport delay: what the cable and the device add, both ways together. If the sink reports late
  bursts, raise it, and the plan's turnaround with it.

  Give the source the stream argument spp=N, with N dividing both the mini-slot and the sensing
  window, in samples. The largest such N up to 2040 is best; over Ethernet, a divisor of that up to 360.

  To carry data, set 'Test packets when idle' to No, and put a sender between the Fast Scheduler's
  grant and this block's. The other settings are the Burst Transmitter's and the USRP Feeder's.

file_format: 1
