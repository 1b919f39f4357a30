// A second post is refused, so none is invited until this one has surely failed.
const invitation = document.querySelectorAll("main p, form");
for (const part of invitation) part.setAttribute("hidden", "");
setTimeout(() => invitation.forEach((part) => part.removeAttribute("hidden")), 60000);
document.forms[0].submit();
