// The least that can stand between a USRP's source and its sink: in every mini-slot, as soon as one
// sample has come, a ready burst is handed over. Nothing is measured and nothing decided.
#include "gate/priority.h"
#include <gnuradio/io_signature.h>
#include <pybind11/pybind11.h>

namespace {

class bare_relay : public gr::block {
public:
    //! Times are in samples. Mini-slots are counted from the stream's first timestamp.
    bare_relay(double rate, int slot_samples, int waits_until, int packet_start, int length)
        : block("bare_relay",
                gr::io_signature::make(1, 1, sizeof(gr_complex)),
                gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_rate(rate), d_slot_samples(slot_samples), d_lead(packet_start - waits_until),
          d_length(length), d_next(waits_until) {
        set_relative_rate(1, 65536);
        set_min_noutput_items(length);
        set_min_output_buffer(0, 2 * length + 8192);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_next - nitems_read(0); }

    int general_work(int,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override {
        std::vector<gr::tag_t> tags;
        get_tags_in_range(tags, 0, nitems_read(0), d_next, d_rx_time);
        for (const auto& tag : tags)
            d_origin = pmt::to_uint64(pmt::tuple_ref(tag.value, 0)) +
                       pmt::to_double(pmt::tuple_ref(tag.value, 1)) - tag.offset / d_rate;
        const double due = d_origin + (d_next + d_lead) / d_rate;
        const auto time =
            pmt::make_tuple(pmt::from_uint64(due), pmt::from_double(due - uint64_t(due)));
        add_item_tag(0, nitems_written(0), d_tx_time, time);
        add_item_tag(0, nitems_written(0), d_length_key, pmt::from_long(d_length));
        std::fill_n(static_cast<gr_complex*>(outputs[0]), d_length, 0.1f);
        consume_each(d_next - nitems_read(0));
        d_next += d_slot_samples;
        // With the fast gate's priority, once the other threads have begun.
        if (++d_bursts == 10)
            gr::osa::run_in_real_time(*this);
        return d_length;
    }

private:
    const double d_rate;
    const int d_slot_samples, d_lead, d_length;
    const pmt::pmt_t d_rx_time = pmt::mp("rx_time"), d_tx_time = pmt::mp("tx_time"),
                     d_length_key = pmt::mp("packet_len");
    uint64_t d_next, d_bursts = 0;
    double d_origin = 0;
};

} // namespace

PYBIND11_MODULE(bare_relay, module) {
    pybind11::module::import("gnuradio.gr");
    pybind11::class_<bare_relay, gr::block, gr::basic_block, std::shared_ptr<bare_relay>>(
        module, "bare_relay")
        .def(pybind11::init(&gnuradio::make_block_sptr<bare_relay, double, int, int, int, int>));
}
