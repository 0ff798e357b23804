id: osa_file_sender
label: File Sender
category: '[OSA]/Data'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: path
    label: File
    dtype: file_open
    default: ''
  - id: payload_bytes
    label: Payload (bytes)
    dtype: int
    default: '0'
    hide: part
  - id: modem
    label: Modem
    dtype: string
    default: plain
    options: [plain, coded, stock]
    option_labels: [Plain, Coded, Stock blocks]
  - id: resend_slots
    label: Resend after (mini-slots)
    dtype: int
    default: '6'
    hide: part

inputs:
  - domain: message
    id: grant

outputs:
  - domain: message
    id: grant

asserts:
  - ${ 0 <= payload_bytes <= 2048 }
  - ${ path }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.file_sender(${plan}, path=${path}, payload_bytes=${payload_bytes}, modem=${modem},
        resend_slots=${resend_slots})

documentation: |-
  Goes in the grant's path, before the Burst Transmitter. Sends a file of up to 1 GiB, repeating
  what the File Receiver has not acknowledged, and then ends the run.

  Payload and Modem: the same as the transmitter's.

file_format: 1
