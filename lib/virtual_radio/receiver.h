#pragma once

#include "air/front_end.h"
#include "radio_profile.h"
#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <cstring>

namespace gr::osa {

//! Hands out the air's samples no sooner than a radio would have them.
class virtual_receiver {
public:
    virtual_receiver(air& medium, const radio_profile& radio)
        : d_air(medium), d_radio(radio), d_random(std::hash<std::string>()(radio.serial)),
          d_noise(medium.band().number("noise"),
                  float(medium.band().number("dc") * (radio.usrp ? 1 : 4)) * phasor(0.1)),
          d_front_end(medium.band()) {}

    //! A USRP's stream argument `spp`.
    void set_packet_samples(int count) { d_packet_samples = std::clamp(count, 16, 4092); }
    void tune(double hz) { d_hz = hz; }
    void set_gain(double gain_db) { d_extra_db = gain_db - d_radio.reference_gain_db(); }

    //! Starting between mini-slots lines up a radio without timestamps with the primary users.
    void activate() {
        d_first = d_next = (d_air.now() / d_air.slot_samples() + 1) * d_air.slot_samples();
        d_overflow_at = after(d_radio.overflow_every_s);
        d_stall_at = after(d_radio.stall_every_s);
        d_air.record("listen", d_first, d_radio.signed_fields());
        d_active = true;
    }

    void deactivate() { d_active = false; }

    int read(gr_complex* out, int capacity, int& flags, long long& nanoseconds, double timeout_s) {
        const int64_t buffer = d_packet_samples;
        const int64_t filled = d_next + buffer - (d_next - d_first) % buffer;
        const bool stalled = d_active && filled >= d_stall_at;
        const int64_t ready = stalled ? d_stall_at + d_air.samples(d_radio.stall_s) : filled;
        const int64_t patience = d_air.now() + d_air.samples(timeout_s);
        if (!d_active || ready > patience) {
            d_air.sleep_until(patience);
            return SOAPY_SDR_TIMEOUT;
        }
        d_air.sleep_until(ready);
        if (stalled) {
            d_air.record("stall", d_stall_at, d_radio.signed_fields());
            d_stall_at = after(d_radio.stall_every_s);
        }
        if (d_next >= d_overflow_at || d_air.now() - d_next > backlog_samples)
            return overflow(filled);

        const int count = std::min<int64_t>(capacity, filled - d_next);
        std::memset(static_cast<void*>(out), 0, count * sizeof(gr_complex));
        d_noise.add(out, out, count, d_random);
        d_air.listen(out, count, d_next, d_hz + d_radio.offset_hz);
        d_front_end.apply(out, count, d_next, d_extra_db);
        d_radio.convert(out, count);
        flags = d_radio.hackrf ? 0 : SOAPY_SDR_HAS_TIME;
        // SoapyRTLSDR 0.3.3 counts bytes, two to a sample, from the start of the stream.
        nanoseconds = d_air.nanoseconds(d_radio.usrp ? d_next : 2 * (d_next - d_first));
        d_next += count;
        return count;
    }

private:
    // Fifteen of a HackRF's buffers.
    static constexpr int64_t backlog_samples = 15 * 131072;
    static constexpr int64_t least_loss = 5000;

    int64_t after(double seconds) const {
        return seconds > 0 ? std::max(d_next, d_air.now()) + d_air.samples(seconds) : INT64_MAX;
    }

    int overflow(int64_t filled) {
        const int64_t buffer = d_packet_samples;
        const int64_t behind = std::max(d_air.now() - filled, least_loss);
        const int64_t lost = filled - d_next + behind / buffer * buffer;
        d_air.record(
            "overflow", d_next, d_radio.signed_fields() + ",\"samples\":" + std::to_string(lost));
        d_next += lost;
        d_overflow_at = after(d_radio.overflow_every_s);
        return SOAPY_SDR_OVERFLOW;
    }

    air& d_air;
    const radio_profile& d_radio;
    random_bits d_random;
    const noise_pool d_noise;
    front_end d_front_end;
    std::atomic<double> d_hz = 0, d_extra_db = 0;
    std::atomic<bool> d_active = false;
    int d_packet_samples = d_radio.buffer_samples();
    int64_t d_first = 0, d_next = 0, d_overflow_at = 0, d_stall_at = 0;
};

} // namespace gr::osa
