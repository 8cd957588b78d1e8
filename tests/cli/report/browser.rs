//! Headless Chromium, driven over its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tempfile::TempDir;

const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run \
                     --disable-background-networking --disable-component-update --disable-sync";

pub struct Browser {
    chromium: Child,
    replies: BufReader<ChildStdout>,
    /// Of the one tab.
    session: Option<Value>,
    last_id: u64,
    events: Vec<Value>,
    _profile: TempDir,
}

impl Browser {
    /// Starts `$CHROMIUM`, or else `chromium`, and loads a file in a window of desktop size.
    pub fn open(page: &Path) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        let mut chromium = Command::new("sh")
            // The pipe is descriptors 3 and 4.
            .args(["-c", r#"exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 >/dev/null 2>&1"#, "sh"])
            .args(FLAGS.split_whitespace())
            .arg(format!("--user-data-dir={}", profile.path().display()))
            // It has no sandbox for root.
            .args(is_root.then_some("--no-sandbox"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .process_group(0)
            .spawn()
            .unwrap();
        let replies = BufReader::new(chromium.stdout.take().unwrap());
        let mut browser = Self {
            chromium,
            replies,
            session: None,
            last_id: 0,
            events: vec![],
            _profile: profile,
        };

        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.resize(1280);
        browser.call("Page.navigate", json!({"url": format!("file://{}", page.display())}));
        while browser.count("Page.loadEventFired") == 0 {
            browser.receive();
        }
        browser
    }

    pub fn resize(&mut self, width: u32) {
        let size = json!({"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", size);
    }

    pub fn prefer(&mut self, scheme: &str) {
        let features = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        self.call("Emulation.setEmulatedMedia", features);
    }

    /// The value of a JavaScript expression, in which `all(selector)` is an array of elements.
    #[track_caller]
    pub fn eval<T: DeserializeOwned>(&mut self, expression: &str) -> T {
        let expression = format!("(all => {expression})(s => [...document.querySelectorAll(s)])");
        let request =
            json!({"expression": expression, "returnByValue": true, "awaitPromise": true});
        let reply = self.call("Runtime.evaluate", request);
        assert!(reply["exceptionDetails"].is_null(), "{expression}: {reply}");
        T::deserialize(&reply["result"]["value"]).unwrap()
    }

    /// The text of each element that is on show.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let shown = format!("all({}).filter(e => e.checkVisibility())", json!(selector));
        self.eval(&format!("{shown}.map(e => e.textContent.trim())"))
    }

    /// The middle of each element, in pixels from the window's top left corner.
    pub fn centres(&mut self, selector: &str) -> Vec<[f64; 2]> {
        let boxes = format!("all({}).map(e => e.getBoundingClientRect())", json!(selector));
        self.eval(&format!("{boxes}.map(b => [b.x + b.width / 2, b.y + b.height / 2])"))
    }

    pub fn hover(&mut self, selector: &str) {
        self.mouse(selector, &["mouseMoved"]);
    }

    pub fn click(&mut self, selector: &str) {
        self.mouse(selector, &["mousePressed", "mouseReleased"]);
    }

    pub fn type_in(&mut self, selector: &str, text: &str) {
        self.click(selector);
        self.call("Input.insertText", json!({"text": text}));
    }

    /// The page has thrown nothing, logged nothing, and asked for nothing but itself.
    #[track_caller]
    pub fn assert_quiet(&self) {
        let counts = ["Runtime.exceptionThrown", "Log.entryAdded", "Network.requestWillBeSent"];
        assert_eq!(counts.map(|method| self.count(method)), [0, 0, 1], "{:#?}", self.events);
    }

    fn mouse(&mut self, selector: &str, kinds: &[&str]) {
        let scroll = format!("all({})[0].scrollIntoView({{block: 'center'}})", json!(selector));
        let painted = "new Promise(go => requestAnimationFrame(() => setTimeout(go)))";
        self.eval::<()>(&format!("({scroll}, {painted})"));
        let [x, y] = self.centres(selector)[0];
        for kind in kinds {
            let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    fn count(&self, method: &str) -> usize {
        self.events.iter().filter(|event| event["method"] == method).count()
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.last_id += 1;
        let mut request = json!({"id": self.last_id, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        // If Chromium is gone, reading its reply says so.
        let _ = self.chromium.stdin.as_mut().unwrap().write_all(format!("{request}\0").as_bytes());
        let mut reply = std::iter::repeat_with(|| self.receive()).flatten().next().unwrap();
        assert!(reply["error"].is_null(), "{method}: {reply}");
        reply["result"].take()
    }

    /// The next message, if it is a reply. An event is kept.
    fn receive(&mut self) -> Option<Value> {
        let mut bytes = Vec::new();
        self.replies.read_until(0, &mut bytes).unwrap();
        bytes.pop().expect("Chromium is not running: install it, or name it in CHROMIUM");
        let message: Value = serde_json::from_slice(&bytes).unwrap();
        if message["id"].is_null() {
            self.events.push(message);
            return None;
        }
        Some(message)
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = killpg(Pid::from_raw(self.chromium.id() as i32), Signal::SIGKILL);
        let _ = self.chromium.wait();
    }
}
