#pragma once

#include "antenna.h"
#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <condition_variable>
#include <mutex>
#include <utility>

namespace gr::osa {

//! Decides when written samples leave: at their timestamps, or after a HackRF's queue.
class virtual_transmitter {
public:
    virtual_transmitter(air& medium, const radio_profile& radio)
        : d_air(medium), d_radio(radio), d_antenna(medium, radio) {}

    void set_oversampling(int factor) { d_oversampling = factor; }

    //! With `underflow_policy=next_burst`, what is left of a late burst is dropped.
    void drop_late_bursts(bool whole) { d_drops_whole = whole && !d_radio.sends_late_tails; }

    void set_gain(double gain_db) {
        const std::lock_guard lock(d_mutex);
        d_antenna.set_gain(gain_db);
    }

    //! A HackRF radiates its carrier for as long as its stream is active.
    void set_active(bool active) {
        const std::lock_guard lock(d_mutex);
        if (d_radio.hackrf)
            d_antenna.hold_carrier(active);
    }

    //! A `time` that has passed means now. A HackRF holds its caller while it retunes.
    void tune(double hz, double lo_hz, int64_t time) {
        time = std::max(time, d_air.now());
        {
            const std::lock_guard lock(d_mutex);
            d_antenna.tune(time, hz, lo_hz);
        }
        if (d_radio.hackrf)
            d_air.sleep_until(time + d_air.samples(d_radio.retune_s));
    }

    int write(const gr_complex* in, int count, int flags, long long nanoseconds, double timeout_s) {
        if (d_radio.hackrf)
            return flags & SOAPY_SDR_HAS_TIME ? SOAPY_SDR_NOT_SUPPORTED
                                              : write_buffered(in, count, timeout_s);
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        // The device's memory is small, so a sender far ahead of its time has to wait.
        const int64_t due = timed ? d_air.at(nanoseconds) : d_cursor;
        if (!wait_until(due - d_air.slot_samples(), timeout_s))
            return SOAPY_SDR_TIMEOUT;
        count = std::min<int64_t>(count, d_air.slot_samples() * d_oversampling);
        write_timed(in, count, timed ? due : std::max(due, d_air.now() + lead()), flags);
        return count;
    }

    int status(int& flags, long long& nanoseconds, double timeout_s) {
        std::unique_lock lock(d_mutex);
        const std::chrono::duration<double> timeout(timeout_s);
        if (!d_reported.wait_for(lock, timeout, [this] { return !d_events.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        const auto [code, time] = d_events.front();
        d_events.pop_front();
        flags = SOAPY_SDR_HAS_TIME | (code ? 0 : SOAPY_SDR_END_BURST);
        nanoseconds = d_air.nanoseconds(time);
        return code;
    }

private:
    static constexpr int usb_transfers = 4, driver_buffers = 15;
    static constexpr size_t max_events = 1000;

    int64_t lead() const { return d_air.samples(1e-3); }

    bool wait_until(int64_t time, double timeout_s) const {
        const int64_t patience = d_air.now() + d_air.samples(timeout_s);
        d_air.sleep_until(std::min(time, patience));
        return time <= patience;
    }

    //! Bursts are narrower than the air, so every nth sample is enough. Their frequency may be
    //! outside it, and is measured first, from the mean turn between samples.
    void take(const gr_complex* in, int count) {
        gr_complex turn = 0;
        if (count > 1)
            volk_32fc_x2_conjugate_dot_prod_32fc(&turn, in + 1, in, count - 1);
        d_turn += turn;
        if (d_oversampling == 1) {
            d_taken.insert(d_taken.end(), in, in + count);
            return;
        }
        for (; d_skip < count; d_skip += d_oversampling)
            d_taken.push_back(in[d_skip]);
        d_skip -= count;
    }

    void emit(int64_t time, int64_t written) {
        const double cycles = std::arg(std::exchange(d_turn, {})) / (2 * M_PI);
        d_antenna.emit(
            time, written, std::exchange(d_taken, {}), cycles * d_air.rate() * d_oversampling);
    }

    void write_timed(const gr_complex* in, int count, int64_t time, int flags) {
        const std::lock_guard lock(d_mutex);
        const int64_t written = d_air.now(), now = written + d_air.samples(d_radio.transport_s);
        const bool first = !d_in_burst;
        d_bursts += first;
        const auto due = [&](int every) { return first && every > 0 && d_bursts % every == 0; };
        take(in, count);
        d_cursor = time + d_taken.size();
        if (first)
            d_dropping = false;
        if (!d_dropping && (time < now || due(d_radio.late_every))) {
            fault(first ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_UNDERFLOW, time);
            // Otherwise only the packets whose time has passed are lost.
            d_dropping = d_drops_whole;
            const int64_t packet = d_radio.buffer_samples();
            const size_t lost = (std::max<int64_t>(now - time, 0) / packet + 1) * packet;
            std::fill_n(d_taken.begin(), std::min(lost, d_taken.size()), 0);
        }
        if (d_dropping) {
            d_taken.clear();
        } else if (due(d_radio.underflow_every)) {
            d_taken.resize(d_taken.size() / 2);
            fault(SOAPY_SDR_UNDERFLOW, time + d_taken.size());
        }
        emit(time, written);
        d_in_burst = !(flags & SOAPY_SDR_END_BURST);
        if (!d_in_burst && !d_dropping)
            report(0, d_cursor);
    }

    int write_buffered(const gr_complex* in, int count, double timeout_s) {
        const int64_t buffer = d_radio.buffer_samples() / d_oversampling;
        if (!wait_until(d_cursor - (usb_transfers + driver_buffers) * buffer, timeout_s))
            return SOAPY_SDR_TIMEOUT;
        const std::lock_guard lock(d_mutex);
        count = std::min(count, d_radio.buffer_samples() - d_buffered);
        take(in, count);
        if ((d_buffered += count) == d_radio.buffer_samples()) {
            // The transfers in flight never stop: when starved, they carry zeros.
            const int64_t soonest = (d_air.now() / buffer + 1 + usb_transfers) * buffer;
            const int64_t time = d_cursor > soonest - buffer / 2 ? d_cursor : soonest;
            d_cursor = time + d_taken.size();
            emit(time, d_air.now());
            d_buffered = 0;
        }
        return count;
    }

    void fault(int code, int64_t time) {
        d_dropping = true;
        d_air.record(code == SOAPY_SDR_TIME_ERROR ? "late" : "underflow",
                     time,
                     d_radio.signed_fields() + ",\"written\":" + std::to_string(d_air.now()));
        report(code, time);
    }

    void report(int code, int64_t time) {
        if (d_events.size() < max_events)
            d_events.emplace_back(code, time);
        d_reported.notify_one();
    }

    air& d_air;
    const radio_profile& d_radio;
    virtual_antenna d_antenna;
    std::mutex d_mutex;
    std::condition_variable d_reported;
    std::deque<std::pair<int, int64_t>> d_events;
    std::vector<gr_complex> d_taken;
    gr_complex d_turn = 0;
    int d_oversampling = 1, d_skip = 0, d_buffered = 0;
    int64_t d_cursor = 0, d_bursts = 0;
    bool d_in_burst = false, d_dropping = false, d_drops_whole = false;
};

} // namespace gr::osa
