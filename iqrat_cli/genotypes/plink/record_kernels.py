"""Kernels that check .pgen and .bed records, and list the carriers of their hard calls.

Genotype codes are 0, 1 and 2 ALT alleles, and 3 for missing. A record is decoded to its common
code and its exceptions: `sample << 2 | code` for each other sample, in rising order.
A damaged record raises ValueError.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Bytes, Integers
from iqrat_cli.jit import kernel

# The low three bits of a record's type. PGEN leaves 5 unused, so here it marks a .bed record.
_PACKED, _ONE_BIT, _LD, _LD_INVERTED, _SPARSE, BED_RECORD = range(6)
MULTIALLELIC, PHASED, DOSAGES, PHASED_DOSAGES = 0x08, 0x10, 0x60, 0x80
_DOSAGE_LIST, _DOSAGE_FOR_ALL = 0x20, 0x40
_FULL_DOSAGE, _NO_DOSAGE = 1 << 15, 0xFFFF
MISSING = 3
_FROM_BED = (2, 3, 1, 0)
_INVERTED = (2, 1, 0, 3)
_GROUP = 64
# In a kernel, int() would leave a byte unsigned.
_signed: Any = np.int64


@kernel
def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


@kernel
def _varint(record: Bytes, at: int) -> tuple[int, int]:
    value = 0
    for shift in range(0, 35, 7):
        _require(at < len(record))
        value |= (_signed(record[at]) & 127) << shift
        at += 1
        if record[at - 1] < 128:
            return value, at
    raise ValueError


@kernel
def _difflist(record: Bytes, at: int, n: int, with_codes: bool, out: Integers) -> tuple[int, int]:
    """PGEN's list of samples, in groups of 64. Returns its length and its end."""
    count, at = _varint(record, at)
    if count == 0:
        return 0, at
    id_bytes = 1 + (n >= 1 << 8) + (n >= 1 << 16) + (n >= 1 << 24)
    n_groups = (count + _GROUP - 1) // _GROUP
    firsts, sizes = at, at + n_groups * id_bytes
    codes = sizes + n_groups - 1
    at = codes + ((count + 3) // 4 if with_codes else 0)
    _require(count <= n and at <= len(record))
    previous = -1
    for group in range(n_groups):
        sample, start = 0, at
        for byte in range(id_bytes):
            sample |= _signed(record[firsts + group * id_bytes + byte]) << 8 * byte
        for k in range(group * _GROUP, min(count, (group + 1) * _GROUP)):
            if k % _GROUP:
                step, at = _varint(record, at)
                sample += step
            _require(previous < sample < n)
            code = _signed(record[codes + k // 4]) >> 2 * (k % 4) & 3 if with_codes else 0
            out[k] = sample << 2 | code
            previous = sample
        _require(group == n_groups - 1 or at - start == record[sizes + group] + _GROUP - 1)
    return count, at


@kernel
def _packed(record: Bytes, n: int, is_bed: bool, out: Integers) -> tuple[int, int, int]:
    """Two bits for each sample. Runs of the common homozygote are passed a word at a time."""
    size = (n + 3) // 4
    _require(size <= len(record))
    _require(n % 4 == 0 or record[size - 1] >> 2 * (n % 4) == 0)
    ref, alt = (3, 0) if is_bed else (0, 2)
    lead = 0
    for byte in range(0, size, 1 + size // 64):
        lead += _signed(record[byte] & 3 == ref) - _signed(record[byte] & 3 == alt)
    usual = ref if lead >= 0 else alt
    usual_word = np.uint64(0x5555555555555555) * np.uint64(usual)
    words = record[: size // 8 * 8].view(np.uint64)
    count = 0
    for word in range((size + 7) // 8):
        if word < len(words) and words[word] == usual_word:
            continue
        for byte in range(8 * word, min(size, 8 * word + 8)):
            four = _signed(record[byte])
            if four != 0x55 * usual:
                for sample in range(4 * byte, min(n, 4 * byte + 4)):
                    code = four >> 2 * (sample & 3) & 3
                    out[count] = sample << 2 | (_FROM_BED[code] if is_bed else code)
                    count += code != usual
    return (0 if lead >= 0 else 2), count, size


@kernel
def _count_bits(record: Bytes, at: int, n_bits: int) -> tuple[int, int]:
    """The set bits of a bit array, and its end."""
    end = at + (n_bits + 7) // 8
    _require(end <= len(record))
    _require(n_bits % 8 == 0 or record[end - 1] >> n_bits % 8 == 0)
    count = 0
    for byte in record[at:end]:
        pairs = _signed(byte) - (_signed(byte) >> 1 & 0x55)
        fours = (pairs & 0x33) + (pairs >> 2 & 0x33)
        count += (fours + (fours >> 4)) & 15
    return count, end


@kernel
def _one_bit(record: Bytes, n: int, out: Integers) -> tuple[int, int, int]:
    """One bit for each sample, which chooses between the two commonest codes."""
    _require(len(record) > 0)
    low = _signed(record[0]) >> 2
    high = low + (_signed(record[0]) & 3)
    _require(low < high <= MISSING)
    n_high, end = _count_bits(record, 1, n)
    common, other, flip = (high, low, 255) if 2 * n_high > n else (low, high, 0)
    count = 0
    for byte in range(end - 1):
        bits = _signed(record[1 + byte]) ^ flip
        if bits:
            for sample in range(8 * byte, min(n, 8 * byte + 8)):
                out[count] = sample << 2 | other
                count += bits >> (sample & 7) & 1
    return common, count, end


@kernel
def _patch(base: Integers, changes: Integers, common: int, out: Integers) -> int:
    """Merge two lists of exceptions, of which `changes` prevails."""
    count = kept = 0
    for change in changes:
        while kept < len(base) and base[kept] >> 2 < change >> 2:
            out[count] = base[kept]
            count += 1
            kept += 1
        if kept < len(base) and base[kept] >> 2 == change >> 2:
            kept += 1
        if change & 3 != common:
            out[count] = change
            count += 1
    for exception in base[kept:]:
        out[count] = exception
        count += 1
    return count


@kernel
def _standalone(
    record: Bytes, form: int, n: int, out: Integers, spare: Integers, changes: Integers
) -> tuple[int, int, int]:
    """A record that refers to no other: its common code, its exceptions' count, their end."""
    if form in (_PACKED, BED_RECORD):
        return _packed(record, n, form == BED_RECORD, out)
    if form == _ONE_BIT:
        common, count, at = _one_bit(record, n, spare)
        n_changes, at = _difflist(record, at, n, True, changes)
        return common, _patch(spare[:count], changes[:n_changes], common, out), at
    count, at = _difflist(record, 0, n, True, out)
    for exception in out[:count]:
        _require(exception & 3 != form - _SPARSE)
    return form - _SPARSE, count, at


@kernel
def _count_code(exceptions: Integers, common: int, n: int, code: int) -> int:
    if code == common:
        return n - len(exceptions)
    count = 0
    for exception in exceptions:
        count += exception & 3 == code
    return count


@kernel
def _check_codes(samples: Integers, exceptions: Integers, common: int, code: int) -> None:
    at = 0
    for sample in samples:
        while at < len(exceptions) and exceptions[at] < sample:
            at += 1
        listed = at < len(exceptions) and exceptions[at] >> 2 == sample >> 2
        _require((exceptions[at] & 3 if listed else common) == code)


@kernel
def _allele_bits(n_values: int) -> int:
    bits = 0
    while 1 << bits < n_values:
        bits = max(1, 2 * bits)
    return bits


@kernel
def _skip_other_alts(
    record: Bytes, at: int, n: int, n_alts: int, common: int, exceptions: Integers, spare: Integers
) -> int:
    """Check the calls with one, then with two ALT alleles that are not all the first ALT."""
    _require(2 <= n_alts < 255 and at < len(record))
    forms = _signed(record[at])
    at += 1
    for code in range(1, 3):
        form = forms >> 4 * (code - 1) & 15
        if form == 15:
            continue
        if form == 0:
            count, at = _count_bits(record, at, _count_code(exceptions, common, n, code))
        else:
            count, at = _difflist(record, at, n, False, spare)
            _check_codes(spare[:count], exceptions, common, code)
        _require(form <= 1 and count > 0)
        n_values = n_alts - 1 if code == 1 else n_alts
        bits = _allele_bits(n_values)
        if code == 2 and n_alts > 2:
            count *= 2
        end = _count_bits(record, at, count * bits)[1]
        for k in range(count if bits else 0):
            value = _signed(record[at + k * bits // 8]) >> k * bits % 8 & (1 << bits) - 1
            _require(value < n_values)
        at = end
    return at


@kernel
def _skip_phase(record: Bytes, at: int, n_hets: int) -> int:
    n_set, end = _count_bits(record, at, 1 + n_hets)
    return end + ((n_set + 6) // 8 if record[at] & 1 else 0)


@kernel
def _skip_dosages(record: Bytes, at: int, form: int, n: int, spare: Integers) -> int:
    count = n
    if form == _DOSAGE_LIST:
        count, at = _difflist(record, at, n, False, spare)
    elif form != _DOSAGE_FOR_ALL:
        count, at = _count_bits(record, at, n)
    _require(at + 2 * count <= len(record))
    sound = True
    for dosage in record[at : at + 2 * count].view(np.uint16):
        sound &= (dosage <= _FULL_DOSAGE) | ((dosage == _NO_DOSAGE) & (form == _DOSAGE_FOR_ALL))
    _require(sound)
    return at + 2 * count


@kernel
def _check_rest(
    record: Bytes,
    at: int,
    kind: int,
    n: int,
    n_alts: int,
    common: int,
    exceptions: Integers,
    spare: Integers,
) -> None:
    """The tracks after the hard calls must fill the record. Phase itself is never read."""
    if kind & MULTIALLELIC:
        at = _skip_other_alts(record, at, n, n_alts, common, exceptions, spare)
        _require(at < len(record) if kind & PHASED else at == len(record))
        return
    if kind & PHASED:
        at = _skip_phase(record, at, _count_code(exceptions, common, n, 1))
    if kind & DOSAGES:
        at = _skip_dosages(record, at, kind & DOSAGES, n, spare)
    _require(at < len(record) if kind & PHASED_DOSAGES else at == len(record))


@kernel
def _place(
    exceptions: Integers,
    flipped: bool,
    row_of: NDArray[np.int32],
    rows: NDArray[np.int32],
    values: NDArray[np.float32],
    size: int,
) -> int:
    for exception in exceptions:
        row, code = row_of[exception >> 2], exception & 3
        if row >= 0:
            rows[size] = row
            values[size] = np.nan if code == MISSING else 2 - code if flipped else code
            size += 1
    return size


@kernel
def base_record(types: Bytes, record: int) -> int:
    """The record itself, or the earlier one from which it stores only its differences."""
    while types[record] & 6 == _LD:
        record -= 1
    return record


@kernel
def decode_records(
    data: Bytes,
    origin: int,
    offsets: Integers,
    types: Bytes,
    n_alts: NDArray[np.int32],
    records: Integers,
    row_of: NDArray[np.int32],
    work: Integers,
    rows: NDArray[np.int32],
    values: NDArray[np.float32],
    results: Integers,
) -> int:
    """Decode records, in rising order, until `rows` may be full. Returns how many were done.

    `data` are the file's bytes from `origin` on, and `work` is 4 × (samples + 1).
    `results[k]` gets record k's common code and the end of its share of `rows` and `values`.
    The values count REF where the common code is 2, else ALT.
    """
    n = len(row_of)
    base, patched, spare, changes = work[0], work[1], work[2], work[3]
    held = -1
    base_common = base_count = base_end = size = 0
    for k, index in enumerate(records):
        if size + n > len(rows):
            return k
        needed, kind = base_record(types, index), _signed(types[index])
        if needed != held:
            record = data[offsets[needed] - origin : offsets[needed + 1] - origin]
            form = _signed(types[needed]) & 7
            base_common, base_count, base_end = _standalone(record, form, n, base, spare, changes)
            _require(types[needed] > 7 or base_end == len(record))
            held = needed
        record = data[offsets[index] - origin : offsets[index + 1] - origin]
        common, exceptions, at = base_common, base[:base_count], base_end
        if index != held:
            n_changes, at = _difflist(record, 0, n, True, changes)
            exceptions = patched[: _patch(exceptions, changes[:n_changes], common, patched)]
            if kind & 7 == _LD_INVERTED:
                common = _INVERTED[common]
                for i, exception in enumerate(exceptions):
                    exceptions[i] = exception & ~3 | _INVERTED[exception & 3]
        _check_rest(record, at, kind, n, n_alts[index], common, exceptions, spare)
        if not kind & (MULTIALLELIC | DOSAGES):
            size = _place(exceptions, common == 2, row_of, rows, values, size)
        results[k, 0] = common
        results[k, 1] = size
    return len(records)
