//! The manifest's entry for a camera.

words! {
    /// What a camera sees.
    CameraKind {
        /// Light, kept in a `.mkv` file.
        Visible = "visible",
        /// Heat, kept in a `.csq` file.
        Infrared = "ir",
    }
}

words! {
    /// What becomes of the run if a camera fails.
    #[derive(Default)]
    OnFailure {
        /// It goes on.
        #[default]
        Warn = "warn",
        /// It stops.
        AbortRun = "abort_run",
        /// It stops once the rig is safe.
        SafeShutdown = "safe_shutdown",
    }
}

words! {
    /// Why a camera was not recorded.
    SuppressedReason {
        /// The recording plan left it out.
        RecordingPolicy = "recording_policy",
    }
}

objects! {
    /// One camera.
    Camera {
        /// The stem of its files.
        name: String,
        /// Its driver.
        adapter: String,
        /// What it sees.
        kind: CameraKind,
        /// Its model.
        model: Option<String>,
        /// Its serial number.
        serial: Option<String>,
        /// The video's place in the bundle, even if it is elsewhere or was not recorded.
        output_path: String,
        /// The video's place on the recording computer, if that is outside the bundle.
        output_path_external: Option<String>,
        /// The frame index, once finalized.
        frames_path: Option<String>,
        /// The JSON file that describes an infrared video, once finalized.
        meta_path: Option<String>,
        /// The rows of the frame index, once finalized.
        #[serde(default)]
        frame_count: i64,
        /// When it began to record, from the start of the run.
        #[serde(default)]
        started_mono_ns_offset: i64,
        /// What its failure does to the run.
        #[serde(default)]
        on_failure: OnFailure,
        /// Whether it worked to the end.
        #[serde(default = "yes")]
        healthy: bool,
        /// What went wrong with it.
        error: Option<String>,
        /// Whether it was to be recorded.
        #[serde(default = "yes")]
        recorded: bool,
        /// Why not.
        suppressed_reason: Option<SuppressedReason>,
    }
}

fn yes() -> bool {
    true
}

impl Camera {
    /// A healthy camera whose video goes into the bundle.
    pub fn new(name: &str, adapter: &str, kind: CameraKind) -> Self {
        let extension = if kind == CameraKind::Infrared { "csq" } else { "mkv" };
        let output_path = format!("video/{name}.{extension}");
        let entry =
            serde_json::json!({ "name": name, "adapter": adapter, "kind": kind, "output_path": output_path });
        serde_json::from_value(entry).expect("every required key is given")
    }
}
