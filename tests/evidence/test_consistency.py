"""Consistency proofs, against published vectors and the recursive definitions of RFC 9162."""

from hashlib import sha256

import pytest

from ledger.store import merkle

# From Certificate Transparency's reference tests for RFC 6962.
CT_LEAVES = ["", "00", "10", "2021", "3031", "40414243", "5051525354555657", "606162636465666768696a6b6c6d6e6f"]
CT_PROOFS = {
    (1, 1): [],
    (1, 8): [
        "96a296d224f285c67bee93c30f8a309157f0daa35dc5b87e410b78630a09cfc7",
        "5f083f0a1a33ca076a95279832580db3e0ef4584bdff1f54c8a360f50de3031e",
        "6b47aaf29ee3c2af9af889bc1fb9254dabd31177f16232dd6aab035ca39bf6e4",
    ],
    (6, 8): [
        "0ebc5d3437fbe2db158b9f126a1d118e308181031d0a949f8dededebc558ef6a",
        "ca854ea128ed050b41b35ffc1b87b8eb2bde461e9e3b5596ece6b9d5975a0ae0",
        "d37ee418976dd95753c1c73862b9398fa2a2cf9b4ff0fdfe8b30cd95209614b7",
    ],
    (2, 5): [
        "5f083f0a1a33ca076a95279832580db3e0ef4584bdff1f54c8a360f50de3031e",
        "bc1a0643b12e4d2d7c77918f44e0f4f79a838b6cf9ec5b5c283e1f4d88599e6b",
    ],
}
DATA = [b"%d" % each for each in range(34)]
OTHER = sha256(b"other").digest()


def power_below(n):
    return max(2**each for each in range(n) if 2**each < n)


def mth(data):
    """Section 2.1.1."""
    if len(data) < 2:
        return sha256(b"\0" + data[0] if data else b"").digest()
    k = power_below(len(data))
    return sha256(b"\1" + mth(data[:k]) + mth(data[k:])).digest()


def subproof(m, data, whole=True):
    """Section 2.1.4.1."""
    if m == len(data):
        return [] if whole else [mth(data)]
    k = power_below(len(data))
    if m <= k:
        return [*subproof(m, data[:k], whole), mth(data[k:])]
    return [*subproof(m - k, data[k:], whole=False), mth(data[:k])]


def nodes_of(data):
    return lambda height, index: mth(data[index << height : (index + 1) << height])


@pytest.mark.parametrize(("old", "new"), CT_PROOFS)
def test_proofs_are_those_of_the_published_vectors(old, new):
    data, proof = [bytes.fromhex(each) for each in CT_LEAVES], [bytes.fromhex(each) for each in CT_PROOFS[old, new]]
    assert merkle.consistency_proof(nodes_of(data), old, new) == proof
    assert merkle.is_consistent(old, mth(data[:old]), new, mth(data[:new]), proof)


def test_every_small_proof_is_the_rfcs_and_no_changed_one_holds():
    roots = [mth(DATA[:size]) for size in range(len(DATA) + 1)]
    for new in range(1, len(DATA) + 1):
        for old in range(1, new + 1):
            proof = merkle.consistency_proof(nodes_of(DATA), old, new)
            assert proof == subproof(old, DATA[:new])
            assert merkle.is_consistent(old, roots[old], new, roots[new], proof)
            assert not merkle.is_consistent(old, OTHER, new, roots[new], proof)
            assert not merkle.is_consistent(old, roots[old], new, OTHER, proof)
            assert not merkle.is_consistent(old, roots[old], 2 * new, roots[new], proof)
            changed = [[*proof[:place], OTHER, *proof[place + 1 :]] for place in range(len(proof) + 1)]
            shortened = [proof[:length] for length in range(len(proof))]
            for wrong in changed + shortened:
                assert not merkle.is_consistent(old, roots[old], new, roots[new], wrong)


def test_every_tree_extends_the_empty_one_and_none_extends_a_larger():
    assert merkle.consistency_proof(nodes_of(DATA), 0, 5) == []
    assert merkle.is_consistent(0, mth([]), 5, mth(DATA[:5]), [])
    assert not merkle.is_consistent(0, OTHER, 5, mth(DATA[:5]), [])
    assert not merkle.is_consistent(5, mth(DATA[:5]), 3, mth(DATA[:3]), subproof(3, DATA[:5]))
    with pytest.raises(ValueError, match="cannot extend"):
        merkle.consistency_proof(nodes_of(DATA), 5, 3)
