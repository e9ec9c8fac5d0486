//! From checked shares to the data.

use bytes::Bytes;
use mbf::NodeSet;

use crate::{Checked, Code, Commitment, Encoding, Error};

impl Code {
    /// Those of the nodes at hand whose shares to fetch for decoding, with none to spare.
    ///
    /// # Errors
    ///
    /// [`Error::Insufficient`] if they are not enough.
    pub fn nodes_to_decode(&self, at_hand: &NodeSet) -> Result<NodeSet, Error> {
        let leaves = self.leaves_of(at_hand);
        match self.layout().nodes_to_decode(&leaves) {
            Ok(chosen) => Ok(self.nodes_of(chosen, at_hand)),
            Err(_) => Err(self.insufficient(self.layout().nodes_to_complete(&leaves))),
        }
    }

    /// The data that `commitment` stands for, from shares in any order.
    ///
    /// It encodes the result again and compares the commitments. So, whatever the encoder did, all
    /// who decode under one commitment get the same data, or all get [`Error::Inconsistent`].
    ///
    /// # Errors
    ///
    /// That, [`Error::Insufficient`] and [`Error::ForeignShare`].
    pub fn decode<'a>(
        &self,
        commitment: Commitment,
        shares: impl IntoIterator<Item = &'a Checked>,
    ) -> Result<Bytes, Error> {
        Ok(self.decode_all(commitment, shares)?.0)
    }

    /// As [`decode`](Self::decode), and also gives every node's share, at no further cost.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn decode_all<'a>(
        &self,
        commitment: Commitment,
        shares: impl IntoIterator<Item = &'a Checked>,
    ) -> Result<(Bytes, Encoding), Error> {
        let shares = self.by_leaf(commitment, shares)?;
        let data = self.decode_leaves(commitment, &shares)?;
        let encoding = self.encode_knowing(&data, &shares);
        let is_right = encoding.commitment() == commitment;
        (is_right.then_some((data, encoding))).ok_or(Error::Inconsistent)
    }

    /// As [`decode`](Self::decode), without encoding again. If the encoder lied, two sets of shares
    /// give different bytes, so use it only on a commitment that someone you trust has made or
    /// decoded, or if you check the result in another way.
    ///
    /// # Errors
    ///
    /// [`Error::Insufficient`] and [`Error::ForeignShare`].
    pub fn decode_trusting_encoder<'a>(
        &self,
        commitment: Commitment,
        shares: impl IntoIterator<Item = &'a Checked>,
    ) -> Result<Bytes, Error> {
        self.decode_leaves(commitment, &self.by_leaf(commitment, shares)?)
    }

    fn decode_leaves(
        &self,
        commitment: Commitment,
        shares: &[Option<&Checked>],
    ) -> Result<Bytes, Error> {
        let (layout, at_hand) = (self.layout(), leaves_at_hand(shares));
        if !layout.is_sufficient(&at_hand) {
            return Err(self.insufficient(layout.nodes_to_complete(&at_hand)));
        }
        // The shares have the lengths that go with this one, so it cannot be inflated.
        let len = commitment.data_len() as usize;
        match &fragments(shares)[..] {
            [Some(only)] if layout.verbatim_range(0, len) == Some(0..len) => Ok(only.slice(..len)),
            fragments => {
                let data = self.coder.decode(len, fragments);
                Ok(data.expect("the fragments fit and suffice").into())
            }
        }
    }
}

pub(crate) fn leaves_at_hand(shares: &[Option<&Checked>]) -> NodeSet {
    shares.iter().flatten().map(|share| share.leaf).collect()
}

pub(crate) fn fragments<'a>(shares: &[Option<&'a Checked>]) -> Vec<Option<&'a Bytes>> {
    let fragment = |share: &Option<&'a Checked>| share.map(|share| share.share.fragment());
    shares.iter().map(fragment).collect()
}
