#pragma once

#include <gnuradio/osa/api.h>
#include <gnuradio/osa/modem.h>
#include <gnuradio/sync_block.h>
#include <vector>

namespace gr::osa {

/*!
 * Finds and decodes bursts on every channel of a wideband stream.
 *
 * `frequencies` and `spacing` are in cycles per sample, and a symbol lasts 4 * `decimation`
 * samples. Port `pdu` carries good payloads and port `outcome` every CRC verdict. Where the stream
 * starts at mini-slot 0, a `slot_samples` above zero adds a `heard` outcome once every burst that
 * ended within `packet_end` samples of a mini-slot's start has been reported.
 *
 * Those ports carry only the packets of one `link`, 0 meaning those without an address. Any other
 * packet whose header can be read is reported on port `stranger`. A dictionary with the key `link`,
 * sent to the input port of that name, changes the link.
 */
class OSA_API burst_receiver : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<burst_receiver>;

    //! Symbols from the end of a burst to its `heard` outcome, at most.
    static constexpr int latency_symbols = 64;

    //! For plain bursts without an address.
    static sptr make(const std::vector<double>& frequencies,
                     double spacing,
                     int decimation,
                     int slot_samples,
                     int packet_end);
    static sptr make(const std::vector<double>& frequencies,
                     double spacing,
                     int decimation,
                     int slot_samples,
                     int packet_end,
                     uint32_t link,
                     modem_kind modem);

    //! While the flowgraph starts: the stream begins with mini-slot `first_slot`. A `slot_samples`
    //! above zero asks for `heard` outcomes. They leave by the port `heard` if `make` was given
    //! none.
    virtual void prepare(int slot_samples, int64_t first_slot) = 0;
};

} // namespace gr::osa
