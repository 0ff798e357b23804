#include "common/dsp.h"
#include "common/slot_clock.h"
#include "common/transform.h"
#include <algorithm>
#include <gnuradio/io_signature.h>
#include <gnuradio/osa/channel_power.h>
#include <volk/volk.h>

namespace gr::osa {
namespace {

// Below this share of the peak, the window's response to DC is left in the spectrum.
constexpr float dc_response_floor = 3e-6f;

// VOLK's kernels for these two would each cost another pass over memory.
WIDE_VECTORS void multiply(float* __restrict out, const float* a, const float* b, int count) {
    for (int i = 0; i < count; ++i)
        out[i] = a[i] * b[i];
}

WIDE_VECTORS void add_squares(float* __restrict sum, const float* values, int count) {
    for (int i = 0; i < count; ++i)
        sum[i] += values[i] * values[i];
}

template <class T> float* floats(T& samples) {
    return reinterpret_cast<float*>(samples.data());
}

class channel_power_impl : public channel_power {
public:
    channel_power_impl(const std::vector<float>& window,
                       const std::vector<int>& frame_starts,
                       const std::vector<bin_range>& channels,
                       const std::vector<bin_range>& gaps,
                       int slot_samples,
                       double sample_rate,
                       bool live)
        : block(
              "channel_power",
              io_signature::make(1, 1, sizeof(gr_complex)),
              io_signature::makev(
                  1, 2, {int(sizeof(float) * channels.size()), int(sizeof(float) * gaps.size())})),
          d_size(window.size()), d_frame_starts(frame_starts), d_ranges{channels, gaps},
          d_live(live), d_fresh_clock(slot_samples, sample_rate), d_clock(d_fresh_clock),

          // A mini-slot that is sensed to its end holds no packet, so is no simulated link.
          d_fft(d_size, FFTW_FORWARD, live || frame_starts.back() + d_size == slot_samples),
          d_window(d_size), d_squares(2 * d_size) {
        for (int i = 0; i < d_size; ++i) {
            d_window[i] = {window[i], window[i]};
            d_fft.in[i] = window[i];
        }
        d_fft.execute();
        for (int k = 0; k < d_size; ++k) {
            d_dc_response.push_back(d_fft.out[k] / d_fft.out[0]);
            if (2 * k < d_size && std::abs(d_dc_response[k]) > dc_response_floor)
                d_dc_bins = k;
        }
        // The rate sizes the upstream buffer, which must hold a few frames.
        set_relative_rate(1, std::max(2 * d_size, 32768));
        // So many vectors of any length fill whole pages. Fewer would draw a warning.
        for (int port : {0, 1})
            set_min_output_buffer(port, 1024);
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override {
        d_clock = d_fresh_clock;
        d_tags_read = 0;
        restart_slot();
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        const bool skipping = frame_item() > int64_t(nitems_read(0));
        required[0] = skipping ? 1 : d_size;
    }

    int general_work(int capacity,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        const int64_t first = nitems_read(0), newest = first + available[0];
        const double now = d_live ? host_now() : 0;
        const int64_t end = follow_tags(first, newest, now);
        if (d_live && end == newest)
            d_clock.observe_arrival(newest, now);

        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        int produced = 0;
        while (produced < capacity && frame_item() + d_size <= end) {
            add_frame(in + (frame_item() - first));
            if (++d_frame < d_frame_starts.size())
                continue;
            if (!d_live || d_clock.trusted(now))
                emit(outputs, produced++);
            d_clock.next_slot();
            clear_sums();
        }
        // A frame cut by a timing tag is given up: the tag is read next, and may move the slot.
        while (end < newest && produced < capacity && frame_item() < end) {
            d_clock.next_slot();
            restart_slot();
        }
        consume_each(std::min(frame_item(), end) - first);
        return produced;
    }

private:
    int64_t frame_item() const { return d_clock.slot_item() + d_frame_starts[d_frame]; }

    void clear_sums() {
        d_frame = 0;
        std::fill(d_squares.begin(), d_squares.end(), 0.f);
    }

    void restart_slot() {
        clear_sums();
        d_announce = true;
    }

    //! Applies the timing tags on `first`, and returns the item of the next ones.
    int64_t follow_tags(int64_t first, int64_t newest, double now) {
        get_tags_in_range(d_tags, 0, std::max(first, d_tags_read), newest);
        int64_t next = newest;
        pmt::pmt_t time;
        bool restarted = false;
        for (const auto& tag : d_tags) {
            const bool is_time = tag.key == d_rx_time && pmt::is_tuple(tag.value);
            // gr-soapy marks an overflow with rx_rate alone when the radio has no clock.
            if (!is_time && !(d_live && tag.key == d_rx_rate))
                continue;
            if (int64_t(tag.offset) > first)
                next = std::min<int64_t>(next, tag.offset);
            else if (is_time)
                time = tag.value;
            else
                restarted = true;
        }
        d_tags_read = first + 1;
        if (time ? d_clock.stamp(first,
                                 pmt::to_uint64(pmt::tuple_ref(time, 0)),
                                 pmt::to_double(pmt::tuple_ref(time, 1)))
                 : restarted && d_clock.lose_samples(first, newest, now))
            restart_slot();
        return next;
    }

    void add_frame(const gr_complex* samples) {
        multiply(floats(d_fft.in),
                 reinterpret_cast<const float*>(samples),
                 floats(d_window),
                 2 * d_size);
        d_fft.execute();
        // Removing DC through the window, not as a plain mean, lets no strong signal leak in.
        gr_complex* bins = d_fft.out.data();
        const gr_complex dc = bins[0];
        for (int k = 0; k <= d_dc_bins; ++k)
            bins[k] -= dc * d_dc_response[k];
        for (int k = d_size - d_dc_bins; k < d_size; ++k)
            bins[k] -= dc * d_dc_response[k];
        add_squares(d_squares.data(), floats(d_fft.out), 2 * d_size);
    }

    float sum_bins(int first, int count) const {
        float sum = 0;
        if (count > 0)
            volk_32f_accumulator_s32f(&sum, &d_squares[2 * first], 2 * count);
        return sum;
    }

    void emit(gr_vector_void_star& outputs, int index) {
        for (size_t port = 0; port < outputs.size(); ++port) {
            float* out = static_cast<float*>(outputs[port]) + index * d_ranges[port].size();
            for (const bin_range& range : d_ranges[port]) {
                const int first = (range.first + d_size) % d_size;
                const int before_wrap = std::min(range.count, d_size - first);
                *out++ = range.scale *
                         (sum_bins(first, before_wrap) + sum_bins(0, range.count - before_wrap));
            }
        }
        if (d_announce || d_live)
            add_item_tag(0, nitems_written(0) + index, pmt::mp("osa_slot"), describe_slot());
        d_announce = false;
    }

    pmt::pmt_t describe_slot() const {
        auto slot =
            pmt::dict_add(pmt::make_dict(), pmt::mp("slot"), pmt::from_long(d_clock.slot()));
        if (!d_live)
            return slot;
        slot = pmt::dict_add(slot, pmt::mp("item"), pmt::from_long(d_clock.slot_item()));
        slot = pmt::dict_add(slot, pmt::mp("host_time"), pmt::from_double(d_clock.host_time()));
        if (d_clock.stamped())
            slot = pmt::dict_add(
                slot, pmt::mp("radio_sample"), pmt::from_long(d_clock.radio_sample()));
        return slot;
    }

    const int d_size;
    const std::vector<int> d_frame_starts;
    const std::vector<bin_range> d_ranges[2];
    const bool d_live;
    const slot_clock d_fresh_clock;
    const pmt::pmt_t d_rx_time = pmt::mp("rx_time"), d_rx_rate = pmt::mp("rx_rate");
    slot_clock d_clock;
    transform d_fft;
    volk::vector<gr_complex> d_window, d_dc_response;
    volk::vector<float> d_squares;
    std::vector<tag_t> d_tags;
    int d_dc_bins = 0;
    int64_t d_tags_read = 0;
    size_t d_frame = 0;
    bool d_announce = true;
};

} // namespace

channel_power::sptr channel_power::make(const std::vector<float>& window,
                                        const std::vector<int>& frame_starts,
                                        const std::vector<bin_range>& channels,
                                        const std::vector<bin_range>& gaps,
                                        int slot_samples,
                                        double sample_rate,
                                        bool live) {
    const int size = window.size();
    if (size < 2 || frame_starts.empty() || frame_starts.front() < 0 ||
        !std::is_sorted(frame_starts.begin(), frame_starts.end()) ||
        frame_starts.back() + size > slot_samples)
        throw std::invalid_argument("channel_power: frames must lie, in order, in the mini-slot");
    for (const auto* ranges : {&channels, &gaps})
        if (ranges->empty() || std::any_of(ranges->begin(), ranges->end(), [size](auto range) {
                return range.first < -size || range.count < 0 || range.count > size;
            }))
            throw std::invalid_argument("channel_power: bins must lie in the spectrum");
    return gnuradio::make_block_sptr<channel_power_impl>(
        window, frame_starts, channels, gaps, slot_samples, sample_rate, live);
}

} // namespace gr::osa
