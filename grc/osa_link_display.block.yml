id: osa_link_display
label: QT GUI Link Display
category: '[OSA]'
flags: [python]

parameters:
  - id: plan
    label: Plan
    dtype: raw
    default: osa_plan_0
    hide: part
  - id: history
    label: History (mini-slots)
    dtype: int
    default: '160'
  - id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
  - domain: message
    id: row
    optional: true
  - domain: message
    id: occupancy
    optional: true

asserts:
  - ${ 10 <= history <= 2000 }

templates:
  imports: from gnuradio import osa
  make: |-
    osa.link_display(${plan}, history=${history})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows channels against time: primary users, our good and failed packets and the chosen
  channel, with ages, beliefs and throughput. Join 'row' to a Secondary Transmitter or a Link
  Monitor. For sensing alone, join 'occupancy' to a Spectrum Sensor instead.

  It draws ten times a second at most, and skips mini-slots rather than hold up the loop.

file_format: 1
