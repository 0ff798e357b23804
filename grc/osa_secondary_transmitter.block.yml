id: osa_secondary_transmitter
label: Secondary Transmitter
category: '[OSA]'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: policy
    label: Policy
    dtype: string
    default: planner
    options: ['planner', 'greedy', 'optimal', 'random', 'round-robin', 'stay', 'youngest', 'oldest', 'quietest', 'counted', 'thompson']
  - id: max_collision
    label: Collision cap
    dtype: real
    default: '1.0'
  - id: on_return
    label: When the user returns
    dtype: string
    default: wait
    options: [wait, rechoose]
    option_labels: [Wait for the next control slot, Choose again at once]
    hide: part
  - id: fill
    label: Test packets when idle
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if fill else 'part' }
  - id: log
    label: Run log
    dtype: file_save
    default: ''
    hide: ${ 'none' if log else 'part' }
  - id: modem
    label: Modem
    dtype: string
    default: plain
    options: [plain, coded, stock]
    option_labels: [Plain, Coded, Stock blocks]
  - id: modem_rate
    label: Modem rate (S/s)
    dtype: real
    default: '200e3'
    hide: ${ 'none' if modem == 'stock' else 'all' }
  - id: payload_bytes
    label: Payload (bytes)
    dtype: int
    default: '0'
    hide: ${ 'none' if payload_bytes or modem == 'stock' else 'part' }
  - id: link_id
    label: Link id
    dtype: int
    default: '0'
    hide: ${ 'none' if link_id else 'part' }
  - id: model
    label: Model (scenario)
    dtype: file_open
    default: ''
    hide: ${ 'none' if model else 'part' }
  - id: learn
    label: Learn
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
  - id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
  - id: verbose
    label: Print totals
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
  - domain: message
    id: pdu
    optional: true
  - domain: message
    id: occupancy
  - domain: message
    id: outcome
    optional: true
  - domain: message
    id: stranger
    optional: true
  - domain: message
    id: truth
    optional: true
  - domain: message
    id: sent
    optional: true
  - domain: message
    id: samples
    hide: ${ modem != 'stock' }

outputs:
  - domain: message
    id: burst
    optional: true
  - domain: message
    id: row
    optional: true
  - domain: message
    id: acknowledged
    optional: true
  - domain: message
    id: failed
    optional: true
  - domain: message
    id: frame
    hide: ${ modem != 'stock' }

asserts:
  - ${ 0 <= max_collision <= 1 }
  - ${ 0 <= link_id < 2**20 }
  - ${ 0 <= payload_bytes <= 2048 }
  - ${ modem != 'stock' or payload_bytes >= 16 }
  - ${ learn or model }
  - ${ seed >= 0 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.secondary_transmitter(${plan}, policy=${policy}, max_collision=${max_collision},
        on_return=${on_return}, fill=${fill}, log=${log}, modem=${modem},
        modem_rate=${modem_rate}, payload_bytes=${payload_bytes}, link_id=${link_id},
        model=${model}, learn=${learn}, seed=${seed}, verbose=${verbose})
  callbacks:
    - set_policy(${policy})
    - set_max_collision(${max_collision})

documentation: |-
  Chooses channels, and sends each PDU of bytes with its metadata in the primary users' gaps. A
  PDU is split into at most 255 packets, each tried up to 16 times, and then comes out of
  'acknowledged' or 'failed'. When the source of PDUs ends, so does the run, once the last has
  gone.

  Join 'occupancy' to a Spectrum Sensor, 'outcome' and 'stranger' to a Secondary Receiver, and
  'burst' to the air or the radios. Join 'truth' to a Channel Simulator to count collisions, or
  'sent' to the USRP Radios. 'row' feeds a Link Display.

  Policy: a built-in name, or module:Class. Collision cap: the share of packets that may meet a
  primary user; 1 is no cap. Model: a scenario from which learning starts. Run log: a file for
  `osa report`. Payload: 0 means the most that fits.

  With a Modem of stock blocks, lead 'frame' through a modulator and back to 'samples', and set
  the payload.

file_format: 1
