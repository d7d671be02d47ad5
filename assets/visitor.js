// Keeps the tabs of one browser on one workspace. The cookie says which: a tab writes its token
// only where there is none, or one that the server has found dead, and otherwise follows.

const WATCH_MS = 200;
const ASK_AGAIN_MS = 3000; // a message is lost if the server is away

export default function ({ data, setTriggerValue }) {
  let asked = { cookie: null, at: 0 };

  function agree() {
    const entry = document.cookie.split("; ").find((item) => item.startsWith(`${data.name}=`));
    const cookie = entry?.slice(data.name.length + 1);
    if (cookie === data.token) return;
    if (!cookie || data.dead.includes(cookie)) {
      const secure = location.protocol === "https:" ? "; Secure" : "";
      document.cookie = `${data.name}=${data.token}; Path=/; SameSite=Strict${secure}`;
    } else if (cookie !== asked.cookie || Date.now() - asked.at > ASK_AGAIN_MS) {
      asked = { cookie, at: Date.now() };
      setTriggerValue("cookie", cookie);
    }
  }

  clearInterval(window.smpVisitorWatch);
  const watch = (window.smpVisitorWatch = setInterval(agree, WATCH_MS));
  document.onvisibilitychange = agree; // a hidden tab's timers are slowed
  agree();
  return () => clearInterval(watch);
}
