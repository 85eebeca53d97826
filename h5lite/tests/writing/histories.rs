//! Whatever is done to a file, each commit holds what a model in memory does.

use h5lite_testing::model::{self, MAX_OPERATIONS, Operation, Settings};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_commit_of_random_operations_is_the_model(
        settings in any::<u8>().prop_map(Settings::decode),
        operations in vec(any::<[u8; 8]>().prop_map(|bytes| Operation::decode(&bytes)), 0..MAX_OPERATIONS),
    ) {
        model::check(settings, &operations);
    }
}
