#pragma once

#include "common/dictionary.h"
#include <cmath>
#include <deque>
#include <gnuradio/tags.h>
#include <utility>

namespace gr::osa {

//! How bursts are put to a UHD sink.
struct usrp_format {
    double sample_rate;
    //! With `rf` hopping: each channel's frequency, and the zeros that fill the retune.
    std::vector<double> centers_hz;
    int retune_samples;
    double lo_offset_hz;
};

//! Tags bursts for a UHD sink, and matches the sink's events to the mini-slots that they concern.
class usrp_bursts {
public:
    explicit usrp_bursts(const usrp_format& format) : d_format(format) {}

    int zeros() const { return d_format.retune_samples; }

    void restart() {
        d_starts.clear();
        d_dropped.clear();
        d_ran_dry.clear();
    }

    //! For `length` samples, zeros included, that are due at the radio's sample `start`.
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>>
    tags(int64_t slot, int channel, int64_t start, int length) {
        if (d_starts.size() == remembered)
            d_starts.pop_front();
        d_starts.emplace_back(start, slot);
        const long double time = start / (long double)d_format.sample_rate;
        const auto seconds = pmt::from_uint64(time);
        const auto fraction = pmt::from_double(time - std::floor(time));
        std::vector tags{std::pair(d_time_key, pmt::make_tuple(seconds, fraction)),
                         std::pair(d_length_key, pmt::from_long(length))};
        if (!d_format.centers_hz.empty()) {
            // As a tag, the command goes only if its burst does, so none waits in the device.
            auto tune = pmt::make_dict();
            put(tune, "freq", pmt::from_double(d_format.centers_hz[channel]));
            if (d_format.lo_offset_hz != 0)
                put(tune, "lo_offset", pmt::from_double(d_format.lo_offset_hz));
            put(tune, "time", pmt::cons(seconds, fraction));
            tags.emplace_back(pmt::mp("tx_command"), tune);
        }
        return tags;
    }

    //! Takes one of the sink's `async_msgs`. An event may come `slack` samples before its burst.
    void take_event(const pmt::pmt_t& message, int slack) {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
            throw std::invalid_argument("expected a USRP sink's event");
        const auto value = [&](const char* key) {
            return pmt::dict_ref(pmt::cdr(message), pmt::mp(key), pmt::PMT_NIL);
        };
        const auto codes = value("event_code");
        const auto says = [&](const char* code) { return pmt::list_has(codes, pmt::mp(code)); };
        const bool ran_dry = says("underflow") || says("underflow_in_packet") ||
                             says("seq_error") || says("seq_error_in_burst");
        if (!ran_dry && !says("time_error"))
            return;
        // Events can lag by many mini-slots, so their own time says which burst they concern.
        double sample = INFINITY;
        if (const auto when = value("time_spec"); pmt::is_pair(when)) {
            const auto seconds = pmt::car(when);
            sample =
                (pmt::to_uint64(seconds) + pmt::to_double(pmt::cdr(when))) * d_format.sample_rate;
        }
        auto& faults = ran_dry ? d_ran_dry : d_dropped;
        for (auto burst = d_starts.rbegin(); burst != d_starts.rend(); ++burst)
            if (burst->first <= sample + slack) {
                if (faults.size() < remembered)
                    faults.push_back(burst->second);
                return;
            }
    }

    //! Adds the mini-slots whose bursts the device has failed to send since the last call.
    void put_faults(pmt::pmt_t& report) {
        for (auto [key, slots] : {std::pair("dropped", &d_dropped), {"ran_dry", &d_ran_dry}}) {
            if (!slots->empty())
                put(report, key, pmt::init_s64vector(slots->size(), *slots));
            slots->clear();
        }
    }

private:
    static constexpr size_t remembered = 128;

    const usrp_format d_format;
    const pmt::pmt_t d_time_key = pmt::mp("tx_time"), d_length_key = pmt::mp("packet_len");
    // Each recent burst's first sample and mini-slot.
    std::deque<std::pair<int64_t, int64_t>> d_starts;
    std::vector<int64_t> d_dropped, d_ran_dry;
};

} // namespace gr::osa
