// Reading and writing the PMT dictionaries that blocks exchange.
#pragma once

#include <optional>
#include <pmt/pmt.h>
#include <stdexcept>

namespace gr::osa {

//! Throws std::invalid_argument, naming the key, for a value that is missing or of the wrong type.
class dictionary {
public:
    //! Finds the entries in one walk. PMT's own look-up walks the dictionary again for every key.
    explicit dictionary(const pmt::pmt_t& raw) {
        if (!pmt::is_dict(raw))
            throw std::invalid_argument("expected a PMT dictionary");
        const pmt::pmt_t empty = pmt::make_dict();
        d_entries.reserve(32);
        for (auto rest = raw; rest != empty; rest = pmt::cdr(rest)) {
            const auto entry = pmt::car(rest);
            d_entries.emplace_back(pmt::car(entry), pmt::cdr(entry));
        }
    }

    auto begin() const { return d_entries.begin(); }
    auto end() const { return d_entries.end(); }

    //! Null if the key is absent.
    pmt::pmt_t find(const pmt::pmt_t& symbol) const {
        for (const auto& [key, value] : d_entries)
            if (key == symbol)
                return value;
        return nullptr;
    }

    bool has(const char* key) const { return bool(find(key)); }
    bool flag(const char* key) const {
        return has(key) && pmt::to_bool(typed(key, pmt::is_bool, "a boolean"));
    }
    long integer(const char* key) const {
        return pmt::to_long(typed(key, pmt::is_integer, "an integer"));
    }
    std::vector<double> reals(const char* key) const {
        return pmt::f64vector_elements(typed(key, pmt::is_f64vector, "a PMT f64vector"));
    }
    std::vector<int32_t> integers(const char* key) const {
        return pmt::s32vector_elements(typed(key, pmt::is_s32vector, "a PMT s32vector"));
    }
    std::vector<uint8_t> bytes(const char* key) const {
        return pmt::u8vector_elements(typed(key, pmt::is_u8vector, "a PMT u8vector"));
    }

private:
    pmt::pmt_t find(const char* key) const { return find(pmt::mp(key)); }

    template <class Test> pmt::pmt_t typed(const char* key, Test is, const char* expected) const {
        const pmt::pmt_t value = find(key);
        if (!value || !is(value))
            throw std::invalid_argument(std::string("'") + key + "' must be " + expected);
        return value;
    }

    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_entries;
};

//! Adds a key that `dict` does not have yet.
inline void put(pmt::pmt_t& dict, const char* key, const pmt::pmt_t& value) {
    dict = pmt::acons(pmt::mp(key), value, dict);
}

inline void put_flag(pmt::pmt_t& dict, const char* key, bool set) {
    if (set)
        put(dict, key, pmt::PMT_T);
}

inline void put_integer(pmt::pmt_t& dict, const char* key, std::optional<int64_t> value) {
    if (value)
        put(dict, key, pmt::from_long(*value));
}

} // namespace gr::osa
