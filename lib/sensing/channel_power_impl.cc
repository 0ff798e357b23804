#include "slot_meter.h"
#include <algorithm>
#include <gnuradio/io_signature.h>

namespace gr::osa {
namespace {

class channel_power_impl : public channel_power {
public:
    //! The first of `parts` is the sensing window.
    channel_power_impl(const std::vector<slot_part>& parts,
                       const std::vector<bin_range>& gaps,
                       int slot_samples,
                       double sample_rate,
                       bool live)
        : block("channel_power",
                io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::makev(1,
                                    2,
                                    {int(sizeof(float) * parts.at(0).channels.size()),
                                     int(sizeof(float) * gaps.size())})),
          d_meter(parts, gaps, slot_samples, sample_rate, live) {
        // The rate sizes the upstream buffer, which must hold a few frames.
        set_relative_rate(1, std::max(2 * d_meter.longest_frame(), 32768));
        // So many vectors of any length fill whole pages. Fewer would draw a warning.
        for (int port : {0, 1})
            set_min_output_buffer(port, 1024);
        set_tag_propagation_policy(TPP_DONT);
    }

    void prepare(bool live, int64_t first_slot) override { d_meter.prepare(live, first_slot); }

    bool start() override {
        d_meter.restart();
        return true;
    }

    void forecast(int, gr_vector_int& required) override {
        required[0] = d_meter.needed(nitems_read(0));
    }

    int general_work(int capacity,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        d_meter.admit(*this, available[0]);
        // The verdict on the sensing window must not wait while the rest is listened to.
        const int most = d_meter.listens() ? 1 : capacity;
        int produced = 0;
        while (produced < most && d_meter.measure(static_cast<const gr_complex*>(inputs[0])))
            emit(outputs, produced++);
        consume_each(d_meter.consume(produced == 0));
        return produced;
    }

private:
    void emit(gr_vector_void_star& outputs, int index) {
        const sensed_slot& sensed = d_meter.sensed();
        for (size_t port = 0; port < outputs.size(); ++port) {
            const auto& powers = port == 0 ? sensed.channels : sensed.gaps;
            std::copy(powers.begin(),
                      powers.end(),
                      static_cast<float*>(outputs[port]) + index * powers.size());
        }
        const uint64_t item = nitems_written(0) + index;
        if (const auto& listened = sensed.listened; !listened.empty())
            add_item_tag(0, item, d_listened_key, pmt::init_f32vector(listened.size(), listened));
        if (sensed.follows_gap || d_meter.live())
            add_item_tag(0, item, d_slot_key, d_meter.describe());
    }

    const pmt::pmt_t d_slot_key = pmt::mp("osa_slot"), d_listened_key = pmt::mp("osa_listened");
    slot_meter d_meter;
};

} // namespace

channel_power::sptr channel_power::make_listening(const std::vector<slot_part>& parts,
                                                  const std::vector<bin_range>& gaps,
                                                  int slot_samples,
                                                  double sample_rate,
                                                  bool live) {
    check_bins(gaps, parts.at(0).window.size());
    check_bins(parts[0].channels, parts[0].window.size());
    return gnuradio::make_block_sptr<channel_power_impl>(
        parts, gaps, slot_samples, sample_rate, live);
}

channel_power::sptr channel_power::make(const std::vector<float>& window,
                                        const std::vector<int>& frame_starts,
                                        const std::vector<bin_range>& channels,
                                        const std::vector<bin_range>& gaps,
                                        int slot_samples,
                                        double sample_rate,
                                        bool live) {
    return make_listening(
        {{window, frame_starts, channels}}, gaps, slot_samples, sample_rate, live);
}

} // namespace gr::osa
