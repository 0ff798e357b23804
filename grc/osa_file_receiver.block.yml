id: osa_file_receiver
label: File Receiver
category: '[OSA]/Data'
flags: [python]

parameters:
  - id: path
    label: File
    dtype: file_save
    default: received.bin

inputs:
  - domain: message
    id: outcome

outputs:
  - domain: message
    id: outcome

asserts:
  - ${ path }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.file_receiver(path=${path})

documentation: |-
  Goes in the outcome's path, after the Burst Receiver. The file gets its name only when it is
  whole and its SHA-256 agrees.

file_format: 1
